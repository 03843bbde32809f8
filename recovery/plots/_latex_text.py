"""Any text, in a form that pdflatex compiles with no package."""

import re
import unicodedata
from functools import cache

_OWN = (
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[*"}  # After \\, these would be read as its options.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # For these, pylatexenc has no form, or one that needs a package or a formula around it.
    | {
        mark: rf"\ensuremath{{{form}}}"
        for marks, form in (
            ("∅", r"\emptyset"),
            ("⩽≦", r"\leq"),
            ("⩾≧", r"\geq"),
            ("≲", r"\stackrel{<}{\sim}"),
            ("≳", r"\stackrel{>}{\sim}"),
            ("ϰ", r"\kappa"),
            ("ɛ", r"\varepsilon"),
            ("ϒ", r"\Upsilon"),
            ("⇔", r"\Leftrightarrow"),
            ("⋅", r"\cdot"),
        )
        for mark in marks
    }
)
# pylatexenc also uses the commands of many packages. These are the ones that LaTeX itself has.
_KERNEL = """
AE Delta Downarrow Gamma H IJ L Lambda Leftarrow Leftrightarrow Longleftarrow Longleftrightarrow
Longrightarrow O OE Omega Phi Pi Psi Rightarrow Sigma Theta Uparrow Updownarrow Upsilon Vert Xi ae
aleph alpha amalg angle approx asymp beta bigcap bigcirc bigcup bigtriangledown bigtriangleup bigvee
bigwedge bowtie bullet c cap cdot cdots chi circ cong coprod cup dashv ddots delta diamond doteq ell
ensuremath epsilon equiv eta exists forall frown gamma geq gg hbar hookleftarrow hookrightarrow i ij
in infty int iota kappa l lambda langle lceil leftrightarrow leq lfloor ll longleftarrow
longleftrightarrow longmapsto longrightarrow mapsto mathbf mathit mathsf mathtt mid mp mu nabla
nearrow neq ni not notin nu nwarrow o odot oe oint omega ominus oplus oslash otimes parallel partial
perp phi pi pm prec preceq prod propto psi r rangle rceil rfloor rho rightleftharpoons searrow sigma
sim simeq smile sqcap sqcup sqrt sqsubseteq sqsupseteq ss stackrel star subset subseteq succ succeq
sum supset supseteq swarrow tau textasciiacute textasciidieresis textasciimacron
textasteriskcentered textbrokenbar textbullet textcelsius textcent textcopyright textcurrency
textdagger textdaggerdbl textdegree textdiv textdownarrow textellipsis textemdash textendash
texteuro textexclamdown textflorin textfractionsolidus textlangle textleftarrow textlnot textmu
textnumero textohm textonehalf textonequarter textonesuperior textopenbullet textordfeminine
textordmasculine textparagraph textperiodcentered textperthousand textquestiondown textquotedblleft
textquotedblright textquoteleft textquoteright textrangle textregistered textrightarrow textsection
textsterling textsuperscript textthreequarters textthreesuperior texttimes texttrademark
texttwosuperior textuparrow textyen theta times top triangleleft triangleright u updownarrow uplus
upsilon v varepsilon varphi varpi varrho varsigma vartheta vdash vdots vee wedge wp wr xi zeta
"""
_ONLY_IN_T1 = """
DH DJ NG TH dh dj guillemotleft guillemotright guilsinglleft guilsinglright k ng quotedblbase
quotesinglbase th
"""
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030c": ("v", "check"),
    "\u0323": ("d", ""),
    "\u0326": ("textcommabelow", ""),
}
"""Each combining mark's command in text, and in a formula."""
_SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}


def escape(text: str) -> str:
    """Return ASCII for LaTeX. A character that it cannot draw shows as its code, like [U+4E2D]."""
    forms: list[str] = []
    for character in unicodedata.normalize("NFC", text):
        if character in _ACCENTS and forms:
            forms[-1] = _accented(forms[-1], character)
        else:
            forms.append(_form(character) or _code(character))
    return "".join(forms)


def _accented(base: str, mark: str) -> str:
    in_text, in_formula = _ACCENTS[mark]
    if len(base) == 1:
        return rf"\{in_text}{{{base}}}"
    # An accent in text breaks on most commands, while one in a formula takes any box.
    return rf"\ensuremath{{\{in_formula}{{\mbox{{{base}}}}}}}" if in_formula else base + _code(mark)


def _code(character: str) -> str:
    return f"{{[}}U+{ord(character):04X}]"


@cache
def _form(character: str) -> str | None:
    if character in _OWN or character.isascii():
        return _OWN.get(character, character if character.isprintable() else None)
    from pylatexenc.latexencode import get_builtin_uni2latex_dict

    form = get_builtin_uni2latex_dict().get(ord(character), "").replace(r"\mathbb", r"\mathbf")
    lacking = set(re.findall(r"\\([A-Za-z]+)", form)) - set(_KERNEL.split())
    if form and not lacking:
        return form if form.startswith(r"\ensuremath") and form.endswith("}") else f"{{{form}}}"
    if form and lacking <= set(_ONLY_IN_T1.split()):
        return rf"{{\fontencoding{{T1}}\selectfont{form}}}"
    # Unicode knows many characters as a letter with accents, or as a variant of another.
    parts = unicodedata.normalize("NFKD", character)
    if parts == character or not all(part in _ACCENTS or _form(part) for part in parts):
        return None
    form = ""
    for part in parts:
        form = _accented(form, part) if part in _ACCENTS else f"{form}{_form(part)}"
    script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
    return f"{script}{{{form}}}" if script else form
