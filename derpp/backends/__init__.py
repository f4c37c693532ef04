"""What the kinds of model share. Each backend joins an engine to the caches.

A backend imports and builds its engine at first need, so a sentence whose result is cached waits
for neither.
"""
