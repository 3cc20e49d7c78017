"""What the server takes on. docs/browser.md states each."""

MEGABYTE = 2**20
UPLOAD_BYTES = 20 * MEGABYTE
UNPACKED_BYTES = 100 * MEGABYTE
UPLOAD_FILES = 200
READING_SECONDS = 60
FORM_BYTES = 64 * 1024
PLAYERS = 200  # in one class
NICKNAME_LETTERS = 24
REPLICATIONS = 200
# Requests a minute. A whole class may come from one address before it has joined.
RATE_PER_PERSON = 300
RATE_PER_ADDRESS = 1200
