import { render } from "preact";
import { App } from "./frame/app.js";
import { endIdleSession } from "./frame/idle.js";
import { language, showTheme } from "./frame/preferences.js";
import { PAGES } from "./pages.js";

document.documentElement.lang = language;
showTheme();
endIdleSession();
render(<App pages={PAGES} />, document.body);
