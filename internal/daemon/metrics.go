package daemon

import (
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// serveMetrics renders a status. Every label value is a name from the config or
// a fixed word, so their number is bounded.
func serveMetrics(w http.ResponseWriter, r *http.Request, s *Status) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(s.collect), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: "logkarp"}))
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(w, r)
}

func (s *Status) collect(metrics chan<- prometheus.Metric) {
	out := metricWriter(metrics)
	out.put("build_info", "Always 1.", 1, "version", s.Version)
	out.put("paused", "1 while reading is paused.", oneIf(s.Paused != ""))
	out.put("mutes", "Mutes that have not ended.", float64(len(s.Mutes)))
	out.put("patterns", "Patterns in use.", float64(s.Patterns))
	out.put("spurious_hash_hits_total", "Hash hits that verification threw out.", float64(s.SpuriousHits))
	out.put("reloads_total", "Reloads, by result.", float64(s.Reload.Applied), "result", "applied")
	out.put("reloads_total", "Reloads, by result.", float64(s.Reload.Refused), "result", "refused")
	out.put("last_reload_refused", "1 if the last reload was refused.", oneIf(s.Reload.Error != ""))
	for _, source := range s.Sources {
		out.putSource(source)
	}
	for _, rule := range s.Rules {
		out.put("hits_total", "Records hit.", float64(rule.Hits), "rule", rule.Name)
		out.put("groups", "Groups that a rule keeps state for.", float64(rule.Groups), "rule", rule.Name)
		out.put("dropped_groups_total", "Groups dropped at the limit.", float64(rule.GroupsDropped), "rule", rule.Name)
	}
	for _, list := range s.Lists {
		out.putList(list)
	}
	for _, sink := range s.Sinks {
		out.putSink(sink)
	}
	out.putLookbacks(s.Lookbacks)
}

type metricWriter chan<- prometheus.Metric

func (out metricWriter) putSource(source SourceStatus) {
	label := []string{"source", source.Name}
	unreadable := 0.0
	for _, file := range source.Files {
		unreadable += oneIf(file.Unreadable)
	}
	out.put("read_bytes_total", "Bytes of text read.", float64(source.Bytes), label...)
	out.put("read_records_total", "Records read.", float64(source.Records), label...)
	out.put("not_json_records_total", "Records of a JSON source that were searched as text.", float64(source.NotJSON), label...)
	out.put("unreadable_stamps_total", "Hits whose stamp is ambiguous or does not fit time_format.", float64(source.BadStamps), label...)
	out.put("own_events_total", "Own events that came back through a source, and were passed over.", float64(source.Echoes), label...)
	out.put("lag_bytes", "Bytes waiting to be read.", float64(source.Lag), label...)
	out.put("files", "Files being followed.", float64(len(source.Files)), label...)
	out.put("unreadable_files", "Files that cannot be read.", unreadable, label...)
	out.put("source_failing", "1 while the source, or a part of it, cannot be read.", oneIf(source.Error != ""), label...)
	out.put("rotations_total", "Rotations followed.", float64(source.Rotations), label...)
	out.put("gaps_total", "Times that records were seen to be lost.", float64(source.Gaps), label...)
	out.put("refused_connections_total", "Syslog connections that were closed because of the limit.", float64(source.Refused), label...)
}

func (out metricWriter) putSink(sink SinkStatus) {
	label := []string{"sink", sink.Name}
	age := 0.0
	if !sink.QueuedSince.IsZero() {
		age = time.Since(sink.QueuedSince).Seconds()
	}
	out.put("queue_events", "Events waiting.", float64(sink.Queued), label...)
	out.put("held_events", "Events that wait for the end of quiet hours.", float64(sink.Held), label...)
	out.put("queue_bytes", "Bytes of events waiting.", float64(sink.QueuedBytes), label...)
	out.put("queue_age_seconds", "How long the oldest event has been waiting.", age, label...)
	out.put("delivered_events_total", "Events delivered.", float64(sink.Delivered), label...)
	out.put("delivery_failures_total", "Failed tries at delivery.", float64(sink.Failures), label...)
	out.put("sink_failing", "1 while the last try has failed or was refused.", oneIf(!sink.FailingSince.IsZero()), label...)
	const dropped = "Events given up on, by reason."
	out.put("dropped_events_total", dropped, float64(sink.Dropped), "sink", sink.Name, "reason", "queue_full")
	out.put("dropped_events_total", dropped, float64(sink.Rejected), "sink", sink.Name, "reason", "rejected")
}

// put writes one sample. A name that ends in _total is a counter, and any other a gauge.
func (out metricWriter) put(name, help string, value float64, labelPairs ...string) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	labels := prometheus.Labels{}
	for i := 0; i < len(labelPairs); i += 2 {
		labels[labelPairs[i]] = labelPairs[i+1]
	}
	out <- prometheus.MustNewConstMetric(prometheus.NewDesc("logkarp_"+name, help, nil, labels), kind, value)
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
