// `enroll_via_multichallenge`: where a stolen password is enough for it, and where it cannot work.
import { servesRadius } from "../../daemon/config/radius.js";
import { reviewLoginEnrollment } from "../../engine/login/operations/review-enrollment.js";
import { type DoctorCheck, warning } from "./diagnostic.js";

export const checkLoginEnrollment: DoctorCheck = async (operator) => {
  const { radius, http } = operator.config;
  const { policies, hasLinks } = await operator.perform(reviewLoginEnrollment, {});
  return policies.flatMap(({ name, type, byPassword, hasNoBaseline, lack, needsHttp }) => {
    const admitting = byPassword.join(" and ");
    const lacksLink = servesRadius(radius) && !needsHttp && !(hasLinks && http?.pages);
    return [
      admitting !== "" &&
        warning(
          `a stolen password is enough to enroll ${hasNoBaseline ? "a" : "a first"} token, since the policy ${name} enrolls whoever ${admitting} lets in`,
          `${hasNoBaseline ? "run 'watchword harden', " : ""}keep the clients of ${name} to networks that you trust, or mail links with 'watchword rollout'`,
        ),
      lack !== undefined &&
        warning(`the policy ${name} enrolls nobody, since ${type} tokens are not set up`, lack),
      lacksLink &&
        warning(
          `the policy ${name} enrolls nobody over RADIUS, since there is no link to give`,
          "turn the browser pages on, and run 'watchword config set http.public_url https://HOST'",
        ),
    ].filter((diagnostic) => diagnostic !== false);
  });
};
