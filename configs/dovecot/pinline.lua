-- A Dovecot passdb that has pinline check the web password, so that mail clients
-- share the console's lockout and expiry. It needs Dovecot 2.3.19 or a later 2.3.

local url = "http://127.0.0.1:8080/api/v1/verify"
-- Holds a token made by: pinline token add dovecot --role verify
local token_file = "/etc/dovecot/pinline.token"

local client

function script_init()
  -- One attempt only: a wrong password sent twice would count twice.
  client = dovecot.http.client({ max_attempts = 1, request_absolute_timeout_msecs = 15000 })
  return 0
end

-- The token is read for each check, so it can be replaced without a restart.
local function read_token()
  local file, problem = io.open(token_file)
  if not file then
    return nil, problem
  end
  local token = (file:read("*a") or ""):match("%S+")
  file:close()
  return token, token_file .. " is empty"
end

local function json_string(text)
  local escaped = text:gsub('[%c"\\]', function(c) return string.format("\\u%04x", c:byte()) end)
  return '"' .. escaped .. '"'
end

-- Dovecot's result for each of pinline's error codes. Any other is a temporary failure.
local refusals = {
  wrong_secret = "PASSDB_RESULT_PASSWORD_MISMATCH",
  bad_request = "PASSDB_RESULT_PASSWORD_MISMATCH", -- such as a password that is not UTF-8
  locked = "PASSDB_RESULT_USER_DISABLED",
  throttled = "PASSDB_RESULT_USER_DISABLED",
  expired = "PASSDB_RESULT_PASS_EXPIRED",
  must_change = "PASSDB_RESULT_PASS_EXPIRED",
}

function auth_password_verify(request, password)
  local token, problem = read_token()
  if not token then
    request:log_error("pinline: cannot read the token: " .. problem)
    return dovecot.auth.PASSDB_RESULT_INTERNAL_FAILURE, {}
  end
  local post = client:request({ url = url, method = "POST" })
  post:add_header("Authorization", "Bearer " .. token)
  post:add_header("Content-Type", "application/json")
  post:set_payload(string.format('{"credential":"password","user":%s,"secret":%s,"source":%s}',
    json_string(request.user), json_string(password), json_string(request.remote_ip or "")))
  local response = post:submit()
  local status, body = response:status(), response:payload() or ""

  -- Look at the body too: a wrong url may lead to some page that answers 200.
  if status == 200 and body:find('^{"ok":true,') then
    return dovecot.auth.PASSDB_RESULT_OK, {}
  end
  local code = body:match('^{"error":{"code":"([%l_]+)"')
  if refusals[code] then
    return dovecot.auth[refusals[code]], {}
  end
  request:log_error(string.format("pinline: no verdict from %s: %d %s", url, status, code or response:reason()))
  return dovecot.auth.PASSDB_RESULT_INTERNAL_FAILURE, {}
end
