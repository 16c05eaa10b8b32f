#include "server/web/page.h"

#include "server/report/from_summary.h"
#include "server/report/report.h"

namespace subsieve::web {
namespace {

constexpr std::string_view kIndex =
#include "server/web/index.html.inc"
    ;
constexpr std::string_view kIcon =
#include "server/web/icon.svg.inc"
    ;
constexpr std::string_view kStyleSheet =
#include "server/web/page.css.inc"
    ;
constexpr std::string_view kPageScript =
#include "server/web/page.js.inc"
    ;
constexpr std::string_view kRedrawScript =
#include "server/web/redraw.js.inc"
    ;
constexpr std::string_view kServerScript =
#include "server/web/server.js.inc"
    ;
constexpr std::string_view kSessionsScript =
#include "server/web/sessions.js.inc"
    ;

}  // namespace

std::optional<File> FindFile(std::string_view path) {
  constexpr std::string_view kCss = "text/css; charset=utf-8";
  constexpr std::string_view kScript = "text/javascript; charset=utf-8";
  if (path == "/") return File{"text/html; charset=utf-8", kIndex};
  if (path == "/page/icon.svg") return File{"image/svg+xml", kIcon};
  if (path == "/page/report.css") return File{kCss, report::StyleSheet()};
  if (path == "/page/page.css") return File{kCss, kStyleSheet};
  if (path == "/page/page.js") return File{kScript, kPageScript};
  if (path == "/page/redraw.js") return File{kScript, kRedrawScript};
  if (path == "/page/server.js") return File{kScript, kServerScript};
  if (path == "/page/sessions.js") return File{kScript, kSessionsScript};
  return std::nullopt;
}

std::string RenderView(const v1::Summary& summary, std::string_view filter) {
  return report::RenderFragment(report::FromSummary(summary, {}), filter);
}

std::string RenderReport(const v1::Summary& summary, std::string_view session) {
  report::Report report = report::FromSummary(summary, {});
  report.title = session;
  return report::RenderHtml(report);
}

}  // namespace subsieve::web
