// Why a login failed, or a token cannot log in, by the server's stable codes.
import { pageTexts } from "./page-texts.js";
import { lookUp } from "./texts.js";

export const REASONS = pageTexts.frameReasons;

export const reasonText = (reason: string): string => lookUp(REASONS, reason) ?? reason.replaceAll("_", " ");
