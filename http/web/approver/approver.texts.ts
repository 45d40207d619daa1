import { withFallback } from "../../../engine/languages/fallback.js";
import * as FILES from "../../../engine/languages/texts/all.js";
import { language } from "../frame/preferences.js";

export const t = withFallback(FILES.en.approver, FILES[language].approver);
