package e2e

const (
	threatList        = "/etc/logkarp/conf.d/bad-ips.txt"
	threatEntries     = "; Spamhaus DROP List\n203.0.113.0/24 ; SBL1\n"
	laterListedClient = "192.0.2.66"
)

// A recipeCase says what one recipe of the page does with the lines of logTrouble and logPresent.
type recipeCase struct {
	heading string
	file    string
	// log is the file that it follows, if any.
	log string
	// prepare does what the page tells the operator to do besides saving the recipe.
	prepare func(*installation)
	// finish acts once all logs have been read.
	finish func(*installation)

	// turnsOff is the built-in event that prepare takes away.
	turnsOff string
	filed    []string
	slack    []string
	pager    []string
}

func (r recipeCase) path() string { return "/etc/logkarp/conf.d/" + r.file }

// builtInEvents are those of the default config alone. No recipe may change them unless the page says so.
func builtInEvents() []string {
	return []string{
		"ssh-guessing match 198.51.100.7", "ssh-guessing summary 5 198.51.100.7",
		"ssh-guessing match 198.51.100.8", "ssh-guessing summary 3 198.51.100.8",
		"ssh-guessing match 198.51.100.9", "ssh-guessing summary 2 198.51.100.9",
		"ssh-break-in match 198.51.100.7",
	}
}

func sshRecipe() recipeCase {
	return recipeCase{
		heading: "Failed SSH logins to Slack",
		file:    "ssh.toml",
		filed:   []string{"ssh-brute-force threshold 5 198.51.100.7", "ssh-brute-force summary 1 198.51.100.7"},
		slack: []string{
			"[warning] ssh-brute-force on web1\njournal (threshold reached: 5, ip=198.51.100.7)\n" +
				"▶ error: PAM: Authentication failure for deploy from 198.51.100.7",
			"[warning] ssh-brute-force on web1\njournal (summary: 1 more hit, ip=198.51.100.7)\n" +
				"▶ Failed password for root from 198.51.100.7 port 40022 ssh2",
		},
	}
}

func breakInRecipe() recipeCase {
	return recipeCase{
		heading:  "A break-in",
		file:     "break-in.toml",
		turnsOff: "ssh-break-in match 198.51.100.7",
		filed:    []string{"login-after-failures match 198.51.100.7"},
	}
}

func serverErrorsRecipe() recipeCase {
	return recipeCase{
		heading: "A burst of 5xx",
		file:    "5xx.toml",
		log:     accessLog,
		filed:   []string{"server-errors threshold 10", "server-errors summary 3"},
	}
}

func pythonRecipe() recipeCase {
	return recipeCase{
		heading: "Each Python error once",
		file:    "python.toml",
		log:     shopLog,
		prepare: func(in *installation) {
			in.addToRule("/etc/logkarp/rules/crashes.toml", "crash", quoted(in.T, `sources = ["journal"]`))
		},
		filed: []string{
			"python-error match KeyError: <*> in price",
			"python-error summary 2 KeyError: <*> in price",
			"python-error match ZeroDivisionError: division by zero in share",
		},
	}
}

func stuckJobRecipe() recipeCase {
	return recipeCase{
		heading: "A job that never ends",
		file:    "jobs.toml",
		log:     jobsLog,
		filed:   []string{"job-stuck missing 42"},
	}
}

func threatListRecipe() recipeCase {
	return recipeCase{
		heading: "A threat list against access logs",
		file:    "threats.toml",
		log:     accessLog,
		prepare: func(in *installation) { in.write(threatList, threatEntries) },
		finish:  func(in *installation) { in.appendTo(threatList, laterListedClient+" ; SBL2\n") },
		filed: []string{
			"listed-client match 203.0.113.9",
			"listed-client summary 1 203.0.113.9",
			"listed-client lookback 1 " + laterListedClient,
		},
	}
}

func backupRecipe() recipeCase {
	return recipeCase{
		heading: "A backup job gone silent",
		file:    "backup.toml",
		log:     backupLog,
		filed:   []string{"backup-missing absent", "backup-missing recovered"},
		pager:   []string{"trigger backup-missing critical", "resolve"},
	}
}

func allRecipes() []recipeCase {
	return []recipeCase{
		sshRecipe(), breakInRecipe(), serverErrorsRecipe(), pythonRecipe(), stuckJobRecipe(), threatListRecipe(), backupRecipe(),
	}
}
