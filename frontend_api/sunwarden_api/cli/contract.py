"""The contract's figures that `analyze` gives, as JSON has them."""

from typing import Any

from sunwarden.assets.models import Plant
from sunwarden.contracts.coverage import contracts_of
from sunwarden.contracts.statements import statement_of


def contract_of(plant: Plant) -> dict[str, Any] | None:
    """Give the statement of the plant file's contract, or else of the latest that has figures."""
    contracts = sorted(contracts_of([plant])[plant.id], key=lambda each: not each.from_plant_file)
    for contract in contracts:
        statement = statement_of(contract, plants=[plant])
        if statement.months or contract.from_plant_file:
            break
    else:
        return None
    values, total = statement.as_json(), statement.total
    # One plant has one currency, so its money is a plain number.
    money = {
        name: None if amounts is None else sum((each.amount for each in amounts), 0.0)
        for name, amounts in (("damages", total.damages), ("bonus", total.bonus))
    }
    own_currency = statement.terms.price is not None and statement.terms.currency
    return {
        "id": statement.contract_id,
        "name": statement.contract_name,
        "portfolio": contract.portfolio.name if contract.portfolio else None,
        **values["total"],
        **money,
        "currency": own_currency or plant.currency or None,
        **{name: values[name] for name in ("terms", "months", "entries")},
    }
