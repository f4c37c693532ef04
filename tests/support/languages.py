"""One sentence in each bundled language."""

TEXTS = {
    "english": "The old ferry left the harbour at dawn, and we were all on board.",
    "german": "Die alte Fähre verließ im Morgengrauen den Hafen, und wir waren alle an Bord.",
    "french": "Le vieux bac a quitté le port au lever du jour, et nous étions tous à bord.",
    "spanish": "El viejo transbordador salió del puerto al amanecer, y todos estábamos a bordo.",
    "portuguese": "A velha balsa saiu do porto ao amanhecer, e nós estávamos todos a bordo.",
    "italian": "Il vecchio traghetto è partito dal porto all'alba, e noi eravamo tutti a bordo.",
    "dutch": "De oude veerboot verliet bij zonsopgang de haven, en wij waren allemaal aan boord.",
    "russian": "Старый паром вышел из гавани на рассвете, и мы все были на борту.",
    "japanese": "古いフェリーは夜明けに港を出て、私たちは全員乗っていた。",
    "chinese": "那艘旧渡轮在黎明时离开了港口，我们都在船上。",
}
