import { pageTexts } from "../frame/page-texts.js";

/** By a setting's name in lower case. One that is not here is shown by its name. */
export const labels = pageTexts.settingsLabels;
