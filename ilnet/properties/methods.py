"""The methods that a user can name."""

from ilnet.errors import InputError
from ilnet.properties import conductivity, sound
from ilnet.properties.correlation import Correlation

# The first of each property is its default, having the lowest error on held-out liquids.
METHODS: dict[str, type[Correlation]] = {
    method.name: method
    for method in (
        conductivity.Wu,
        conductivity.PlainWu,
        conductivity.Cardona,
        conductivity.Froba,
        conductivity.Tomida,
        conductivity.CardonaPerLiquid,
        conductivity.Riedel,
        conductivity.Gardas,
        sound.RefittedVakili,
        sound.Vakili,
        sound.Auerbach,
    )
}


def method_named(name: str | None, quantity: str | None = None) -> type[Correlation]:
    """The method `name`, or the default one, among those for the column `quantity`."""
    choices = {n: method for n, method in METHODS.items() if quantity in (None, method.quantity)}
    if name is None:
        return next(iter(choices.values()))
    if name not in choices:
        raise InputError(f"unknown method {name!r}; choose one of {', '.join(choices)}")
    return choices[name]
