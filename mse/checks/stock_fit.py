"""Whether a scenario's stock has what one of its rules reads."""

from pathlib import Path

from mse.estimators.quantities import absent_quantities
from mse.io.study_files import BUILT_IN_SCENARIOS, StudyFiles
from mse.probes.findings import Finding, failed
from mse.probes.search import Search
from operating_models.inputs.documents import find_document, flatten
from operating_models.inputs.validation import validate
from operating_models.stocks.schema import Stock


def suits_the_stock(search: Search, scenario: str) -> Finding:
    document = find_document(scenario, "scenario", BUILT_IN_SCENARIOS, Path())
    typed, changes = document.table.get("stock"), document.table.get("stock_changes", {})
    if not (isinstance(typed, str) and isinstance(changes, dict)):
        return Finding("skipped", "The scenario has no one stock. mse run checks each of its cases.")
    files = StudyFiles(document.folder, document.table.get("files", {}))
    stock = files.changed_stock(typed, files.stock(typed), flatten(changes), f"stock_changes in {document.name}")
    absent = absent_quantities(validate(Stock, stock))
    for name, reason in absent.items():
        if name in search.reads or name == search.rule.modifiers.index:
            return failed(f"The rule reads '{name}', and the stock '{typed}' {reason}. Change the rule, or the stock.")
    return Finding("passed", f"The stock '{typed}' has all that the rule reads.")
