"""Telling what an error from S3 means: whether to try again, and how to word its cause.

s3fs and botocore each have rules for which failures deserve another try. Their own retries are
turned off, since those count tries and ours count seconds, so their rules are applied here. The
libraries are imported only once there is an error, because they are optional.
"""

import errno
from collections.abc import Iterator
from functools import cache
from http import HTTPStatus
from typing import Any, NamedTuple

# The libraries leave these out. They mean a timeout, and a clash of two conditional writes.
_OTHER_TRANSIENT_STATUSES = (408, 409)
# s3fs tries again if a reply holds one of the first three, but offers no list of them to import.
# The last may come with the status 200, at the end of an upload in several parts.
_TRANSIENT_PHRASES = (
    *("SlowDown", "reduce your request rate", "XAmzContentSHA256Mismatch"),
    "InternalError",
)
# These failures of TLS mean a wrong certificate or a wrong address, which waiting does not mend.
_LASTING_TLS_FAILURES = ("CERTIFICATE_VERIFY_FAILED", "WRONG_VERSION_NUMBER")
_EXPIRED_CODES = ("ExpiredToken", "TokenRefreshRequired")
_INVALID_CODES = ("InvalidAccessKeyId", "InvalidToken", "SignatureDoesNotMatch")


class Reply(NamedTuple):
    """A server's refusal: its HTTP status, and its name and words for the error."""

    status: int
    code: str
    message: str


def reply_behind(error: BaseException) -> Reply | None:
    """Return the server's refusal that led to an error, or None if the server gave no answer."""
    for cause in _causes(error):
        if isinstance(response := getattr(cause, "response", None), dict):
            details = response.get("Error", {})
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            return Reply(status, details.get("Code") or "", details.get("Message") or "")
    return None


def is_transient(error: Exception) -> bool:
    """Return whether a request that failed with this error may succeed if it is made again."""
    import aiohttp
    import s3fs.core
    from botocore import exceptions

    causes = list(_causes(error))
    if any(failure in str(cause) for cause in causes for failure in _LASTING_TLS_FAILURES):
        return False
    # A user may add to both of these. An older s3fs lacks the handler.
    retryable = s3fs.core.S3_RETRYABLE_ERRORS
    users_handler = getattr(s3fs.core, "CUSTOM_ERROR_HANDLER", lambda _: False)
    if any(isinstance(cause, retryable) or users_handler(cause) for cause in causes):
        return True
    if (reply := reply_behind(error)) is not None:
        return (
            reply.status in _OTHER_TRANSIENT_STATUSES
            or any(phrase in f"{reply.code} {reply.message}" for phrase in _TRANSIENT_PHRASES)
            or _botocore_would_retry(reply)
        )
    unreachable = (
        *(exceptions.ConnectionError, exceptions.IncompleteReadError),
        *(aiohttp.ClientError, ConnectionError),
    )
    is_busy = getattr(error, "errno", None) == errno.EBUSY
    return is_busy or any(isinstance(cause, unreachable) for cause in causes)


def blames_credentials(error: Exception) -> bool:
    """Return whether an error says that the credentials are missing, wrong or expired."""
    from botocore.exceptions import NoCredentialsError

    if (reply := reply_behind(error)) is not None:
        return reply.code in _EXPIRED_CODES + _INVALID_CODES
    return isinstance(error, NoCredentialsError)


def refusal_in_words(error: Exception) -> str | None:
    """Return the server's words and its name for an error, or None if it gave no answer."""
    if (reply := reply_behind(error)) is None:
        return None
    name = reply.code if reply.code and not reply.code.isdecimal() else f"HTTP {reply.status}"
    words = f"{reply.message.rstrip('.')} ({name})" if reply.message else name
    if reply.code in _EXPIRED_CODES:
        return f"{words}; the AWS credentials have expired, so renew them"
    return f"{words}; check the AWS credentials" if reply.code in _INVALID_CODES else words


def _botocore_would_retry(reply: Reply) -> bool:
    """Return whether botocore tries again after this reply, in its standard or its legacy mode."""
    from botocore.awsrequest import AWSResponse

    facts = {"http_status_code": reply.status, "service_error_code": reply.code}
    try:
        from botocore.retries import standard

        context = standard.RetryContext(
            attempt_number=1,
            parsed_response={"Error": {"Code": reply.code}},
            http_response=AWSResponse("", reply.status, {}, None),
        )
        checkers = standard.TransientRetryableChecker(), standard.ThrottledRetryableChecker()
        return any(checker.is_retryable(context) for checker in checkers) or any(
            rule.items() <= facts.items() for rule in _legacy_rules()
        )
    except (ImportError, AttributeError, KeyError, TypeError):
        # botocore does not promise to keep its rules where they are, so this is the fallback.
        return reply.status == HTTPStatus.TOO_MANY_REQUESTS or reply.status >= 500


@cache
def _legacy_rules() -> list[dict[str, Any]]:
    """Return the status, and any code, of each reply from S3 that the legacy mode retries."""
    from botocore.loaders import Loader
    from botocore.translate import build_retry_config

    rules = Loader().load_data("_retry")
    policies = build_retry_config("s3", rules["retry"], rules["definitions"])["__default__"]
    conditions = (policy["applies_when"] for policy in policies["policies"].values())
    return [condition["response"] for condition in conditions if "response" in condition]


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error and each of its causes. s3fs and fsspec both wrap the errors that they get."""
    while error is not None:
        yield error
        error = error.__cause__
