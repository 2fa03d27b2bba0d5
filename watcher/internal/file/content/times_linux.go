package content

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// TimesOf returns when a file was last read, and when its inode last changed,
// in Unix nanoseconds.
func TimesOf(info fs.FileInfo) (accessed, changed int64) {
	st, _ := info.Sys().(*syscall.Stat_t)
	return st.Atim.Nano(), st.Ctim.Nano()
}

// BirthOf returns when the file id was made, in Unix nanoseconds. It returns 0
// if the file system does not say, or if name is another file by now.
func BirthOf(name string, id FileID) int64 {
	var st unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, name, 0, unix.STATX_BTIME|unix.STATX_INO, &st)
	if err != nil || st.Mask&unix.STATX_BTIME == 0 || st.Ino != id.Inode {
		return 0
	}
	return st.Btime.Sec*1e9 + int64(st.Btime.Nsec)
}

// IsRemote reports whether a file is on NFS, SMB, Ceph, 9P or FUSE.
func IsRemote(file *os.File) bool {
	var st unix.Statfs_t
	if unix.Fstatfs(int(file.Fd()), &st) != nil {
		return false
	}
	switch uint32(st.Type) {
	case unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.CEPH_SUPER_MAGIC, unix.V9FS_MAGIC, unix.FUSE_SUPER_MAGIC:
		return true
	default:
		return false
	}
}
