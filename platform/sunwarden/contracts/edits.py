"""Saves contracts, from the API and from plant files."""

from collections.abc import Mapping

from sunwarden.assets.contract_specs import ContractSpec, Terms
from sunwarden.assets.models import Plant, Portfolio
from sunwarden.contracts.models import Contract
from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.utils.validation import validated

_OWN_FIELDS = ("name", "first_day", "last_day")


def create_contract(subject: Plant | Portfolio, values: Mapping[str, object]) -> Contract:
    """Store a contract. `values` are those of `ContractSpec`."""
    owner = {"plant" if isinstance(subject, Plant) else "portfolio": subject}
    return _save(Contract(**owner), validated(ContractSpec, values, "The contract"))


def update_contract(contract: Contract, changes: Mapping[str, object]) -> Contract:
    """Change some of a contract's values. None puts one back to its default."""
    values = {k: v for k, v in {**_values_of(contract), **changes}.items() if v is not None}
    return _save(contract, validated(ContractSpec, values, "The contract"))


def replace_plant_file_contract(plant: Plant, spec: ContractSpec | None) -> list[str]:
    """Store what a plant file states in place of what it last did, and say what has changed."""
    stored = plant.contracts.filter(from_plant_file=True).first()
    if not spec:
        return ["Removed the contract."] if stored and stored.delete() else []
    before = _values_of(stored) if stored else None
    contract = _save(stored or Contract(plant=plant, from_plant_file=True), spec)
    if before is None:
        return ["Added the contract."]
    return [
        f"Changed the contract's {name} from {_text(before.get(name))} to {_text(value)}."
        for name, value in _values_of(contract).items()
        if value != before.get(name)
    ]


def _text(value: object) -> str:
    return (
        "none"
        if value in (None, [])
        else ", ".join(value)
        if isinstance(value, list)
        else str(value)
    )


def _values_of(contract: Contract) -> dict[str, object]:
    return {**{name: getattr(contract, name) for name in _OWN_FIELDS}, **contract.stated_terms}


def _save(contract: Contract, spec: ContractSpec) -> Contract:
    for name in _OWN_FIELDS:
        setattr(contract, name, getattr(spec, name))
    contract.stated_terms = spec.model_dump(mode="json", include=set(Terms.model_fields))
    vars(contract).pop("terms", None)
    subject = contract.plant or contract.portfolio
    assert subject
    lock(Lock.CONTRACTS, subject.id)
    first, last = contract.span
    for other in subject.contracts.exclude(id=contract.id):
        if other.span[0] <= last and first <= other.span[1]:
            raise InputError(
                f"{subject.name} already has the contract {other.name!r} on some of those days. "
                "Give them dates that do not overlap, or remove one.",
                field="first_day",
            )
    plants = [subject] if isinstance(subject, Plant) else subject.plants.all()
    currencies = sorted({plant.currency for plant in plants} - {""})
    if len(currencies) > 1 and not spec.currency and (spec.price, spec.damages_cap) != (None, None):
        raise InputError(
            f"The plants earn in {' and '.join(currencies)}, so a price or a cap needs a currency.",
            field="currency",
        )
    if currencies and spec.price is None and spec.currency not in (None, *currencies):
        raise InputError(
            f"The plants earn in {' and '.join(currencies)}, so a contract in {spec.currency} "
            "needs a price of its own.",
            field="price",
        )
    contract.save()
    return contract
