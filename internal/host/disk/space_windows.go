package disk

import "golang.org/x/sys/windows"

func space(path string) (free, size int64) {
	var available, total uint64
	name, err := windows.UTF16PtrFromString(path)
	if err != nil || windows.GetDiskFreeSpaceEx(name, &available, &total, nil) != nil {
		return 0, 0
	}
	return int64(available), int64(total)
}
