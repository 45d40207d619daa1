export { findAppliedBaseline, findOpenDoors, type OpenDoor } from "./plan.js";
export { PROTECTIONS } from "./protections.js";
