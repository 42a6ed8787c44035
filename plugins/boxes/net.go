package boxes

import "github.com/tnkbridge/tnkbridge/plugins/export"

// Net returns the HTTP boxes: ServerBox, RequestBox, ResponseBox and ClientBox.
func Net() []export.Box {
	return []export.Box{
		{Name: "ServerBox", TypeID: 20, New: func() *server { return new(server) }, Methods: []export.Method{
			{ID: 1, Name: "start", Func: (*server).start},
			{ID: 2, Name: "stop", Func: (*server).Close},
			{ID: 3, Name: "accept", Func: (*server).accept},
			{ID: 4, Name: "port", Func: (*server).port},
		}},
		{Name: "RequestBox", TypeID: 21, New: func() *request { return new(request) }, Methods: []export.Method{
			{ID: 1, Name: "path", Func: func(r *request) string { return r.path }},
			{ID: 2, Name: "readBody", Func: func(r *request) []byte { return r.body }},
			{ID: 3, Name: "respond", Func: (*request).respond},
		}},
		{Name: "ResponseBox", TypeID: 22, New: newResponse, Methods: []export.Method{
			{ID: 1, Name: "setStatus", Func: (*response).setStatus},
			{ID: 2, Name: "setHeader", Func: (*response).setHeader},
			{ID: 3, Name: "write", Func: (*response).write},
			{ID: 4, Name: "readBody", Func: (*response).readBody},
			{ID: 5, Name: "getStatus", Func: (*response).getStatus},
			{ID: 6, Name: "getHeader", Func: (*response).getHeader},
		}},
		{Name: "ClientBox", TypeID: 23, New: func() *client { return new(client) }, Methods: []export.Method{
			{ID: 1, Name: "get", Func: (*client).get, ErrorAsText: true},
			{ID: 2, Name: "post", Func: (*client).post, ErrorAsText: true},
		}},
	}
}
