"""A policy of several covers: who holds each, and which claims are whose."""
