"""The workflows and activities of the first release, which kept their state and mail in their histories.

Never change what they do: audits replay their histories through this code. A run that is still going hands over at its
next pause, and `upgrade` rebuilds its state.

Only the registry, the audit and `desk.hosting.upgrading` import this package.
"""
