"""The routes: each reads a form or fills a template."""
