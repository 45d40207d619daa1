import t from "tap";
import { POLICY_ACTIONS } from "#engine/catalogue.js";
import { findAction } from "#engine/policy/action-list.js";
import { POLICY_SCOPES } from "#engine/policy/action.js";
import { explainMeaninglessAction, MEANINGLESS_ACTIONS } from "#engine/policy/meaningless-actions.js";

/** The actions of privacyIDEA 3.13 that Watchword's first release lacked, by their scopes. Braces list alternatives. */
const ACTIONS = {
  "admin user": `
    {applspec,daypassword,motp}_force_server_generate certificate_trusted_Attestation_CA_path
    container_{add_token,assign_user,create,delete,description,list,register,remove_token,rollover,state,unassign_user,unregister}
    container_template_{create,delete,list} daypassword_{hashlib,otplen,timestep}
    {set,delete}_custom_user_attributes enroll{APPLSPEC,DAYPASSWORD,INDEXEDSECRET,PASSKEY,PUSH,TAN}
    hide_{audit_columns,container_info,tokeninfo} indexedsecret_force_attribute otp_pin_set_random
    setrandompin sms_gateways`,
  admin: `
    container_{info,realms} enrollVASCO periodictask_{read,write} {serviceid,tokengroup}_{add,delete,list}
    statistics_{delete,read} tokengroups`,
  user: `
    enroll{RADIUS,YUBIKEY}`,
  authentication: `
    challenge_text challenge_text_{footer,header}
    {email,indexedsecret,passkey,push,sms,u2f}_challenge_text change_pin_via_validate client_mode_per_user
    disabled_token_types enroll_via_multichallenge
    enroll_via_multichallenge_{optional,passkey_offline,template,text} force_challenge_response
    hide_specific_error_message increase_failcounter_on_challenge indexedsecret_count
    passkey_trigger_by_pin passthru_assign preferred_client_mode
    push_{allow_polling,code_to_phone,code_to_phone_message,require_presence,ssl_verify,text_on_mobile,title_on_mobile,wait}
    push_presence_{custom_options,num_options,options} question_number resync_via_multichallenge set_realm
    webauthn_allowed_transports`,
  authorization: `
    application_tokentype authorized require_auth_for_resolver_details
    webauthn_{authenticator_selection_list,req}`,
  enrollment: `
    {4eyes,applspec,certificate,daplug,daypassword,email,hotp,indexedsecret,motp,ocra,paper,push,pw,question,radius,registration,remote,sms,spass,sshkey,tan,tiqr,totp,u2f,vasco,webauthn,yubico,yubikey}_max_{token,active_token}_per_user
    max_active_token_per_user appimageurl
    certificate_{ca_connector,request_subject_component,require_attestation,template}
    {daypassword,hotp,push,totp}_{app_force_unlock,force_app_pin} email_validation
    passkey_attestation_conveyance_preference
    push_{firebase_configuration,registration_url,ssl_verify,ttl,use_pia_scheme}
    {pw,registration}.{contents,length} require_description tantoken_count
    webauthn_authenticator_{attestation_form,attestation_level,selection_list}
    webauthn_{avoid_double_registration,challenge_text,public_key_credential_algorithms,req}`,
  webui: `
    admin_dashboard audit_page_size container_wizard_{registration,template,type} default_container_type
    deletion_confirmation dialog_no_token hide_buttons indexedsecret_preset_attribute jwt_validity
    login_text logout_redirect passkey_login policy_template_url privacy_statement_link rss_{age,feeds}
    show_{android,ios}_privacyidea_authenticator show_{custom_authenticator,node,seed} token_rollover`,
  register: `
    hide_specific_error_message`,
  token: `
    hide_specific_error_message_for_{offline_refill,ttype} require_description_on_edit`,
  container: `
    container_{challenge_ttl,client_rollover,registration_ttl,ssl_verify}
    disable_client_{container_unregister,token_deletion} hide_specific_error_message
    initially_add_tokens_to_container privacyIDEA_server_url`,
};

function expand(word) {
  const [, before, choices, after] = /^(.*?)\{(.*?)\}(.*)$/.exec(word) ?? [];
  return choices ? choices.split(",").flatMap((choice) => expand(before + choice + after)) : [word];
}

const LISTED = Object.entries(ACTIONS).flatMap(([scopes, text]) => {
  const names = text.trim().split(/\s+/).flatMap(expand);
  return scopes.split(" ").flatMap((scope) => names.map((name) => ({ scope, name })));
});

const takesEffect = ({ scope, name }) =>
  POLICY_ACTIONS.some(
    (action) =>
      action.scope === scope &&
      [action.name, ...(action.aliases ?? [])].some((each) => each.toLowerCase() === name.toLowerCase()),
  );

t.test("each action of privacyIDEA 3.13 takes effect, or has a reason why not", async (t) => {
  t.ok(LISTED.length > 200);
  const open = LISTED.filter(
    (each) => !takesEffect(each) && !explainMeaninglessAction(each.scope, each.name),
  );
  t.same(
    open.map(({ scope, name }) => `${scope} ${name}`),
    [],
  );
});

t.test("an action without a meaning is refused with its reason, in every scope", async (t) => {
  for (const { scope: only, names, reason } of MEANINGLESS_ACTIONS) {
    const scopes = POLICY_SCOPES.filter((scope) => scope === (only ?? scope));
    const answers = names.flatMap((name) =>
      scopes.map((scope) => {
        try {
          return `${scope} ${findAction(POLICY_ACTIONS, scope, name).name} takes effect`;
        } catch (error) {
          return error.message.replace(`${name} is not offered: `, "");
        }
      }),
    );
    t.same(new Set(answers), new Set(scopes.length > 0 ? [reason] : []));
  }
});
