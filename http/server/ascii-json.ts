const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

/**
 * The same JSON with `\u` escapes for everything beyond ASCII, as privacyIDEA writes it.
 * Its FreeRADIUS plugin reads each byte as a character, and would turn `Büro` into `BÃ¼ro`.
 */
export const toAsciiJson = (json: string): string => json.replace(/[\u007f-\uffff]/g, escapeUnit);
