//go:build !unix

package command

import "os"

func whenUnread(*os.File, func()) {}
