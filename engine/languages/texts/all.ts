// One line for each language, under its code from ISO 639.
export * as en from "./en.js";
export * as de from "./de.js";
