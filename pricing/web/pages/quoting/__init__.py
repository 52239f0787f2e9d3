"""The pages that give quotes, and find them again."""
