{% for part in ["patching", "sending", "following", "dropping", "sign_in"] %}
{% include part ~ ".js" %}
{% endfor %}
