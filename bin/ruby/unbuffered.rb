# Spotter has a server load this, because Ruby holds back what it prints to a pipe.
$stdout.sync = true
