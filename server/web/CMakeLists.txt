add_library(subsieve_web STATIC page.cc)
subsieve_embed(subsieve_web icon.svg index.html page.css page.js redraw.js server.js sessions.js)
target_link_libraries(subsieve_web PUBLIC subsieve_messages PRIVATE subsieve_report)
