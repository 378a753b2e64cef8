subdir('spool')

# The SIPREC client. It also needs gateway/sip, the pages and a spool: whoever links it brings those.
recorder_needs = [gateway_headers, dependency('libxml-2.0', include_type: 'system'), threads]
recorder = declare_dependency(
  link_with: static_library('recorder',
    'feed.c', 'metadata.c', 'metadata_page.c', 'metadata_xml.c', 'recording.c', 'review.c',
    'saving.c', 'service.c', 'session.c', 'session_changes.c', 'session_invite.c',
    'session_message.c', 'session_requests.c', 'shelf.c', 'spooling.c', 'streams.c',
    dependencies: recorder_needs,
  ),
  dependencies: recorder_needs,
)
