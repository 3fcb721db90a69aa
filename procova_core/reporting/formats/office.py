"""What Word and PowerPoint files share."""

from datetime import UTC, datetime
from typing import Any

from procova_core.descriptions.document import Document


def describe(properties: Any, document: Document) -> None:
    """Replace the template's author, dates and comments. Office allows 255 characters in each."""
    properties.title, properties.subject = document.title[:255], document.subtitle[:255]
    properties.author = properties.last_modified_by = document.author[:255]
    properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
