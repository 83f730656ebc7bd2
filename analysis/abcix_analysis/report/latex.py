"""Text that pdfLaTeX typesets with no package and its default fonts."""

import functools
import re
import unicodedata

from pylatexenc.latexencode import unicode_to_latex

_OWN = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # these would continue a preceding \\
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "→": r"$\to$",
}

# pylatexenc also uses commands of amssymb, of other packages and of other font encodings.
_COMMANDS = frozenset(
    """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi varpi rho varrho
    sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
    ensuremath leq geq neq approx sim simeq equiv propto ll gg infty partial nabla sqrt sum prod int in notin subset
    subseteq supset cup cap emptyset forall exists mp cdot circ ast star oplus otimes perp ell langle rangle
    leftarrow rightarrow leftrightarrow uparrow downarrow Rightarrow Leftarrow Leftrightarrow
    textdagger textdaggerdbl textdegree textdiv textmu textendash textemdash textellipsis textbullet textsection
    textperiodcentered textquoteleft textquoteright textquotedblleft textquotedblright textleftarrow textuparrow
    textdownarrow textonehalf textonequarter textonesuperior texttwosuperior textthreesuperior texteuro textsterling
    textregistered texttrademark textcopyright ss o O l L ae AE oe OE aa AA i c v u H r""".split()  # noqa: SIM905
)


@functools.cache
def _command(character: str) -> str | None:
    if character in _OWN or character.isascii():
        return _OWN.get(character, character)
    text: str = unicode_to_latex(character, unknown_char_warning=False, replacement_latex_protection="braces-all")
    if text.isascii() and _COMMANDS.issuperset(re.findall(r"\\([A-Za-z]+)", text)):
        return rf"\ensuremath{text}" if text.startswith((r"{\var", r"{\Upsilon")) else text
    plain = unicodedata.normalize("NFKC", character)
    return plain if plain.isascii() and plain.isalnum() else None


def can_be_typeset(character: str) -> bool:
    return _command(character) is not None


def escape(text: str) -> str:
    """A character that cannot be typeset becomes its code point."""
    return "".join(_command(character) or f"{{[U+{ord(character):04X}]}}" for character in text)
