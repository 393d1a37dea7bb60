"""A Markdown extension that writes formulas as MathML, which browsers draw with no script and no network."""

import html
import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor

_FORMULA = re.compile(r'<(?P<tag>span|div) class="arithmatex">\\[(\[](?P<latex>.*?)\\[)\]]</\1>', re.DOTALL)


def _as_mathml(formula: re.Match[str]) -> str:
    latex = html.unescape(formula["latex"])
    mathml = convert(latex, display="block" if formula["tag"] == "div" else "inline")
    if unknown := re.search(r">(\\[A-Za-z]+)<", mathml):
        raise ValueError(f"The formula {latex} uses {unknown[1]}, which cannot be drawn.")
    return mathml


class _Converter(Postprocessor):
    def run(self, text: str) -> str:
        return _FORMULA.sub(_as_mathml, text)


class Formulas(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.postprocessors.register(_Converter(md), "formulas", 0)
