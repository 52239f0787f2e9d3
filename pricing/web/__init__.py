"""The pages and the JSON API. They translate HTTP, and hold no rules of their own."""
