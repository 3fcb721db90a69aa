"""The warning that some studies are too small for the prior to learn from."""

from procova_core.core.messages import Message
from procova_core.files.wording import quoted
from procova_core.history.saved import DataWarning
from procova_core.history.studies import Studies


def left_out_warning(studies: Studies, needs: str) -> DataWarning:
    return DataWarning(
        code="studies_left_out",
        message=Message(
            f"The prior learns nothing from {quoted(studies.left_out)} as a study of its own: that "
            f"needs {needs}. The pooled history has those patients.",
            "Group the small studies to learn from them.",
        ),
    )
