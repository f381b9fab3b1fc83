require 'spec_helper'

RSpec.describe 'writing a post' do
  it 'leads to its page' do
    expect(PostsController.new.create('First Post')).to eq('/posts/first-post')
  end
end
