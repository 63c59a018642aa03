"""The beachball of a plane that was typed in QGIS, as an expression that QGIS itself computes."""

from gis.drawing.beachball import SVG, SVG_FILL, SVG_RADIUS

_SIN, _COS = (
    {angle: f"{function}(radians({angle}))" for angle in ("strike", "dip", "rake")}
    for function in ("sin", "cos")
)
# The plane's normal and the opposite of its slip, as along the strike, to its right, and down.
_POLES = (
    f"array(0, {_SIN['dip']}, -{_COS['dip']})",
    f"array(-{_COS['rake']}, {_SIN['rake']} * {_COS['dip']}, {_SIN['rake']} * {_SIN['dip']})",
)


def _facing(pole: str) -> str:
    """The outline of the directions on a pole's side: its great circle, and then the horizon."""
    level = "sqrt(@v[0] ^ 2 + @v[1] ^ 2)"
    point = _with(
        "round(@r * (@x * sin(@a) + cos(@t) * cos(@a))) || ' ' || "
        "round(@r * (cos(@t) * sin(@a) - @x * cos(@a)))",
        t="radians(@element)",
        x="-sin(@t) * if(@element < 180, @v[2], 1)",
        r=f"{SVG_RADIUS} / sqrt(1 + max(sin(@t), 0) * {level})",
    )
    points = f"array_to_string(array_foreach(generate_series(0, 350, 10), {point}), ' ')"
    return _with(f"'M' || {points} || 'z'", v=pole, a="radians(strike) + atan2(@v[1], @v[0])")


def _with(expression: str, **variables: str) -> str:
    for name, value in reversed(variables.items()):
        expression = f"with_variable('{name}', {value}, {expression})"
    return expression


def plane_symbol() -> str:
    """The first motion is a push wherever a direction faces just one of the two poles."""
    path = "' || " + " || ".join(map(_facing, _POLES)) + " || '"
    svg = SVG.replace("<path", '<path fill-rule="evenodd"')
    return f"'base64:' || to_base64('{svg.format(ground='#fff', caps=SVG_FILL, path=path)}')"
