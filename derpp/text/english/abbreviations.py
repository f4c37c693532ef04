"""English abbreviations that are written with a full stop, by whether one may end a sentence."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These lead into the next word, so they end no sentence.
LEADING = _words("""
    Mr Mrs Ms Messrs Mme Mlle Dr Drs Prof Rev Fr Hon Mt Gen Gov Sen Sens Rep Reps Pres Col Lt Sgt Capt
    Cmdr Cpl Maj Pvt Supt Adm Brig Insp cf Cf v vs viz approx Approx e.g E.g i.e I.e
""")
# These end no sentence if a number follows.
NUMBERING = _words("""
    Fig Figs Eq Eqs Eqn Ref Refs Vol Vols Apt Ste Ch Chap Sec Sect Suppl Tel Ext
    fig figs eq eqs eqn vol vols apt ch chap suppl pp ca
    Jan Feb Apr Jun Jul Aug Sep Sept Oct Nov Dec
""")
# These are abbreviations only if a number follows, and otherwise words.
NUMBERING_WORDS = _words("No Nos no nos p c Art art Mar Tab ref refs sec para ed est Op")
# These may end a sentence or not.
TRAILING = _words("""
    St Jr Sr Esq Inc Corp Co Ltd Bros Ave Blvd Rd Ft Dept Univ Assn Ph.D al etc
    Ala Ariz Calif Colo Conn Fla Ga Kan Ky Md Mich Minn Mont Neb Nev Okla Tenn Tex Va Vt Wis Wyo
    Mon Tue Tues Thu Thur Thurs Fri tsp tbsp oz lb lbs sq dept govt misc
""")
KNOWN = LEADING | NUMBERING | TRAILING
