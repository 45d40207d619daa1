import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";
import { boundaries, noCircles } from "./scripts/lint/boundaries.js";

export default tseslint.config(
  { ignores: ["dist", "data"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: "error" } },
  {
    files: ["**/*.{ts,tsx}"],
    extends: [tseslint.configs.strictTypeChecked],
    plugins: { architecture: { rules: { boundaries, "no-circles": noCircles } } },
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-confusing-void-expression": [
        "error",
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
      "architecture/boundaries": "error",
      "architecture/no-circles": "error",
    },
  },
  {
    files: ["engine/languages/texts/*.ts"],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "off" },
  },
  {
    files: ["engine/**/*.ts"],
    ignores: ["engine/base/environment.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        ...[
          "MemberExpression[object.name='Date'][property.name='now']",
          "NewExpression[callee.name='Date'][arguments.length=0]",
          "MemberExpression[object.name='Math'][property.name='random']",
          "ImportSpecifier[imported.name=/^random(Bytes|Int|UUID|Fill)/]",
        ].map((selector) => ({
          selector,
          message: "The engine takes time and randomness from its Environment.",
        })),
      ],
    },
  },
);
