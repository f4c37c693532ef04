"""What one server takes on. docs/server.md lists these limits."""

BODY = 8 << 20  # bytes of a request, other than an upload
UPLOAD, UPLOADED_FILES = 512 << 20, 20_000  # bytes and files of one corpus
SENTENCES = 300_000  # in a corpus
TYPED = 20_000  # characters
PREDICTED = 100  # tokens of a typed sentence that gets surprisals, whose time is cubic
WAITING, WAITING_TEXT = 64, 32 << 20  # requests to be parsed, and their characters
WAITING_QUESTIONS = 8  # about the corpus, and likewise about typed text
CONNECTIONS = 256
PATTERN_SECONDS, TABLE_SECONDS = 10, 300  # to find a pattern's matches, and to make a whole table


class Refused(Exception):
    """A request that is not answered, with the HTTP status and the cause."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(status, cause)
        self.status, self.cause = status, cause


def busy(what: str) -> Refused:
    """The refusal of a request while too many of some kind wait."""
    return Refused(503, f"too many {what} are waiting; try again in a moment")
