export default [
  {
    languageOptions: { sourceType: "script" },
    // The type checker finds undefined names, and knows the browser's.
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-shadow": "error",
      "no-unreachable": "error",
      "no-unused-vars": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
