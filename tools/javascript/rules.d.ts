// The types of /rules.js, which the daemon writes in authd/api/pages.py.
declare module "*/rules.js" {
  export const PINS_AN_ATTEMPT: number;
  export const FITTING_SECONDS: number;
  export const MENDING_SECONDS: number;
  export const PACES: number[];
}
