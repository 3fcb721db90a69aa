"""The plan, its data's checksums and the software's versions, as a report prints them."""

import json

from procova_core.core.versions import versions
from procova_core.descriptions.document import Block, Code
from procova_core.plan.blocks import SAVED_HISTORY
from procova_core.plan.plan import Plan

_LONGEST_TEXT = 300


def plan_listing(plan: Plan) -> list[Block]:
    record, document = plan.history.record, plan.to_dict()
    del document[SAVED_HISTORY]
    # The author's own words stand in the report already.
    document["report"] = {
        k: v for k, v in document["report"].items() if len(str(v)) <= _LONGEST_TEXT
    }
    source = record.fill_in_read_options(plan.settings.history)
    document["history"] = source.with_files([file.name for file in record.files]).to_plan()
    lines = [
        f'  "{key}": {json.dumps(block, ensure_ascii=False)}' for key, block in document.items()
    ]
    facts = [f"SHA-256 of {file.name}: {file.sha256}" for file in record.files]
    return [
        Code("{\n" + ",\n".join(lines) + "\n}"),
        Code("\n".join([*facts, *(f"{name} {version}" for name, version in versions().items())])),
    ]
