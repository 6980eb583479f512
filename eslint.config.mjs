// The viewer's scripts are joined into one, so each says which names it takes and gives.
const browser = [
  "addEventListener", "atob", "Blob", "DecompressionStream", "devicePixelRatio", "document",
  "performance", "requestAnimationFrame", "Response",
];
const rules = [
  "eqeqeq", "no-const-assign", "no-dupe-keys", "no-eval", "no-redeclare", "no-undef",
  "no-unreachable", "no-unused-vars", "no-var", "prefer-const",
];

export default [
  {
    files: ["fastlane/viewer/assets/*.js"],
    languageOptions: {
      sourceType: "script",
      globals: Object.fromEntries(browser.map((name) => [name, "readonly"])),
    },
    rules: {
      ...Object.fromEntries(rules.map((rule) => [rule, "error"])),
      "max-len": ["error", 100],
      // Users' names must stay text.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property })),
      ],
    },
  },
];
