package tnkvalue

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSnakeCase(t *testing.T) {
	for name, want := range map[string]string{
		"BodyMassG": "body_mass_g", "HTTPStatus": "http_status", "ID": "id", "A": "a", "Größe": "größe", "XAxis": "x_axis",
		"Top5Items": "top5_items", "SHA256Sum": "sha256_sum", "Already_Split": "already_split", "S3URL": "s3_url",
		"UserIDs": "user_ids", "URLs": "urls", "IDsByName": "ids_by_name", "APIs": "apis", "NumGPUs": "num_gpus",
		"IPv4": "ipv4", "ClientIPv6Addr": "client_ipv6_addr", "OAuth2Token": "oauth2_token", "ETags": "etags",
		"SizeMiB": "size_mib", "OAuthor": "o_author", "DBIsOpen": "db_is_open", "TTLMs": "ttl_ms", "CPUUsage": "cpu_usage",
	} {
		assert.Equal(t, want, snakeCase(name))
	}
}
