export { ENGLISH, getTexts, type Language, LANGUAGES, matchLanguage, type Texts } from "./languages.js";
export type {
  Author,
  NoticeFacts,
  NoticeKind,
  NoticeText,
  NoticeValues,
  TokenChangeNote,
} from "./notices.js";
export type { MailKind } from "./rollout.js";
export { translate } from "./translate.js";
