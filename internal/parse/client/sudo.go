package client

// sudoMessage matches the line in which sudo notes a command, which is the group.
// Whoever looks into an alert with "sudo grep" must not set it off again.
var sudoMessage = lazyForms("", ` *\S+ : (?:[^;]* ; )*?(?:PWD|USER)=[^;]* ; (?:[^;]* ; )*?COMMAND=(.*)`)
