-- For wrk. Arguments: "get" and a file of paths, or "post" or "put" and a file to send.
local next_request

function init(args)
  local mode, content = args[1], io.open(args[2], "rb"):read("*a")
  local count = 0
  if mode == "get" then
    local requests = {}
    for path in content:gmatch("[^\n]+") do requests[#requests + 1] = wrk.format("GET", path) end
    next_request = function()
      count = count + 1
      return requests[count % #requests + 1]
    end
  elseif mode == "post" then
    local boundary = "0f3c9a7e51b84d26a1e07c55"
    wrk.headers["Content-Type"] = "multipart/form-data; boundary=" .. boundary
    local head = "--" .. boundary .. '\r\nContent-Disposition: form-data; name="file"; filename="small.bin"\r\n\r\n'
    local fixed = wrk.format("POST", "/v1/documents", nil, head .. content .. "\r\n--" .. boundary .. "--\r\n")
    next_request = function() return fixed end
  else
    local prefix = "/" .. os.time() .. "-"
    next_request = function()
      count = count + 1
      return wrk.format("PUT", prefix .. count, nil, content)
    end
  end
end

function request() return next_request() end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('{"rate": %f, "p50": %f, "p99": %f, "errors": %d}', summary.requests / summary.duration * 1e6,
    latency:percentile(50) / 1000, latency:percentile(99) / 1000,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout))
end
