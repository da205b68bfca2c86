"""Answers for people: digits, words, tables and the HTML page."""
