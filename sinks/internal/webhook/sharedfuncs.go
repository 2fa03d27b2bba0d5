package webhook

import "text/template"

// TemplateFuncs returns the functions of a body's template, which the arguments
// of a command have too.
func TemplateFuncs() template.FuncMap { return templateFuncs() }
